"""Write the tutorial's CSV file: a third of the bundled countries, as an agency would export it."""

from pathlib import Path

import numpy as np

import panelxd as pxd

TARGET = Path(__file__).parents[2] / "docs" / "examples" / "output_per_worker.csv"

if __name__ == "__main__":
    data = pxd.datasets.load_pwt(balanced=False).query("year >= 1965")
    data = data[data["country"].isin(data["country"].unique()[::3])]
    levels = np.exp(data.set_index(["country", "year"])[["lgdp", "lcap"]])
    table = levels.round().astype("Int64").unstack().stack(future_stack=True)
    table.index.names = ["Country Code", "Year"]
    table.columns = ["Output per worker ($)", "Capital per worker ($)"]
    table.to_csv(TARGET, na_rep="..")
