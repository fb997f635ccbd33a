"""Example data."""

from __future__ import annotations

from importlib import resources

import pandas as pd

__all__ = ["load_pwt"]


def load_pwt(*, balanced: bool = True) -> pd.DataFrame:
    """Load an extract of the Penn World Table 9.1.

    Countries' output, capital and prices are persistent and move together, which makes them a
    fair trial for every method here. The data come with the package.

    Parameters
    ----------
    balanced : bool
        If True, the countries that are complete from 1960 to 2017. If False, every country
        and year from 1950 to 2017 that has all the variables.

    Returns
    -------
    DataFrame
        ``country`` (ISO code), ``year``, ``lgdp`` and ``lcap`` (log real output and capital per
        worker, in 2011 US dollars), ``lhc`` (log human capital index) and ``lprice`` (log price
        level of output relative to the United States).

    See Also
    --------
    panelxd.balance : Cuts any panel to a balanced block.
    panelxd.simulate.factor_regression : A panel whose true values are known.

    References
    ----------
    Feenstra, R. C., R. Inklaar and M. P. Timmer (2015). The next generation of the Penn World
    Table. American Economic Review 105(10), 3150-3182. The data are licensed CC BY 4.0.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt()
    >>> data.columns.tolist()
    ['country', 'year', 'lgdp', 'lcap', 'lhc', 'lprice']
    >>> data["country"].nunique(), pxd.datasets.load_pwt(balanced=False)["country"].nunique()
    (83, 144)
    """
    with resources.files(__name__).joinpath("pwt.csv").open(encoding="utf-8") as file:
        data = pd.read_csv(file)
    if balanced:
        data = data[data["year"] >= 1960]
        data = data[data.groupby("country")["year"].transform("size") == 2017 - 1960 + 1]
    return data.reset_index(drop=True)
