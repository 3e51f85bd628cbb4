"""The exceptions."""


class Error(Exception):
    """The base of the others, and what fits none of them, such as a full disk."""

    __module__ = "gass"


class StudyError(Error, ValueError):
    """A variable or an option is wrong, or does not fit the stored run. Nothing was lost."""

    __module__ = "gass"


class ObjectiveError(Error):
    """The function keeps failing. The message has its traceback."""

    __module__ = "gass"


class Exhausted(Error):
    """`Search.ask` finds no point that has not been asked for."""

    __module__ = "gass"
