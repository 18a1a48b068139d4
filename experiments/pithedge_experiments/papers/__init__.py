"""Reproductions of published work.

To add one, write a module with `reproduce(progress) -> Reproduction` and add a line to `PAPERS`.
"""

# The name on the command line → its module within this package.
PAPERS: dict[str, str] = {
    "amaya-2017": "amaya",
    "gholamnejad-2012": "gholamnejad",
    "posaner-1974": "posaner",
    "sweatman-2018": "sweatman",
}
