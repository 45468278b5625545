"""This module defines the one error that bad input raises."""

Place = tuple[str | int, ...]  # The path of keys and list indices that leads to a value in a file.


class InputError(Exception):
    """Something that the user gave cannot be used. The error's text is the whole message for the user.

    `place` is the path of keys to the offending value, such as `("sections", 2, "from")`. The twin reads no files,
    so the code that read the file turns that path into a file name and a line.
    """

    def __init__(self, cause: str, place: Place = ()) -> None:
        super().__init__(cause)
        self.place = place
