"""Which axis of an array is which. Where the evidence leaves that open, the user is asked."""

from itertools import permutations

from app.readers.file import Context
from solver import InvalidInputError
from solver.common.arrays import Array

# With no other evidence, an axis this many times longer than the other is taken for the samples.
_CLEARLY_LONGER = 16


def _arrange(
    array: Array, axes: tuple[str, ...], sizes: dict[str, int], context: Context, usual: bool = False
) -> Array:
    """Work out which axis of `array` is which, and transpose it into the order of `axes`.

    `sizes` holds the lengths that labels or names prove. With `usual`, the format itself says that the axes are in
    order. Where the evidence leaves it open, the error asks the user for the layout.
    """
    shape = " x ".join(map(str, array.shape))

    def size(layout: tuple[str, ...], axis: str) -> int:
        return int(array.shape[layout.index(axis)])

    layouts = list(permutations(axes))
    if context.options.layout:
        layouts = [tuple(axis.strip() for axis in context.options.layout.split(","))]
        if sorted(layouts[0]) != sorted(axes):
            raise InvalidInputError(
                f'"layout" must name the axes of this {shape} array: {", ".join(axes)}, in any order'
            )
    elif usual:
        layouts = [axes]
    layouts = [layout for layout in layouts if all(size(layout, axis) == count for axis, count in sizes.items())]
    if not layouts:
        expected = " and ".join(f"the {count} {axis}" for axis, count in sizes.items())
        raise InvalidInputError(
            f"an array of {shape} does not have {expected} that its labels or names call for; "
            'if it is transposed, give its "layout"'
        )

    if len(layouts) > 1 and "channels" in axes:
        matching = [layout for layout in layouts if size(layout, "channels") == len(context.channels)]
        likely = [
            layout
            for layout in layouts
            if size(layout, "samples")
            >= min(_CLEARLY_LONGER * size(layout, "channels"), context.settings.max_sensors + 1)
            and size(layout, "channels") <= context.settings.max_sensors
        ]
        layouts = matching or likely or layouts
        if len(layouts) == 1:
            context.warn(f'took an array for {",".join(layouts[0])}; give "layout" if that is wrong')
    if len(layouts) > 1:
        choices = " or ".join(f'"{",".join(layout)}"' for layout in layouts)
        raise InvalidInputError(f'the axes of this {shape} array are ambiguous; give "layout" as {choices}')
    return array.transpose([layouts[0].index(axis) for axis in axes])
