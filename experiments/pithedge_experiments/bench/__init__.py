"""Benchmarks. Each is a function of no arguments that gives a table."""

# The name on the command line → module.function within this package.
BENCHMARKS: dict[str, str] = {
    "compile": "compiling.compile_time",
    "pits": "closures.ultimate_pits",
    "minelib": "schedules.by_default",
    "records": "schedules.records",
    "deep": "schedules.deep_ore",
    "oreblocks": "schedules.beside_oreblocks",
    "scale": "scale.growth",
    "hedging": "hedging.at_mine_size",
    "ablation": "ablation.part_by_part",
    "ranks": "hedging.growth",
    "million": "hedging.a_million_blocks",
    "phases": "phases.beside_nested_pits",
    "phases-large": "phases.at_mine_size",
    "operations": "operations.short_horizons",
    "truth": "truth.table.against_truth",
    "geostat": "geostat.geostat",
    "geostat-million": "geostat.geostat_million",
}
QUICK = ("compile", "pits", "minelib")  # those that run when none is named
