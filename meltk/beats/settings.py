"""What a user can say about the beats, whichever method finds them."""

from meltk.runtime.params import Params, option
from meltk.theory.metre import Metre


class BeatParams(Params):
    tempo: float = option(None, "Beats a minute.", (10, 500), "bpm", unset="found")
    downbeat: float = option(
        None, "The time of any bar's first beat.", (0, 1e7), "s", unset="found"
    )
    metre: str = option(None, "The time signature, such as 3, 3/4 or 6/8.", kind=str, unset="found")

    def __post_init__(self) -> None:
        if self.metre is not None:
            object.__setattr__(self, "metre", str(Metre.parse(self.metre)))
        super().__post_init__()
