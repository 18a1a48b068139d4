"""The note that a slope's `benches` leave walls steeper than its angle."""

from pithedge import Mine
from pithedge.mine.slopes import steeper_walls


def slope_notes(*mines: Mine) -> list[str]:
    cautions = (
        steeper_walls(
            mine.blocks.cells[mine.standing], mine.blocks.size, mine.slope, mine.blocks.bearing
        )
        for mine in mines
    )
    return list(dict.fromkeys(filter(None, cautions)))
