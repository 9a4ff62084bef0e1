"""The two ways in which input can be unusable."""


class DataError(ValueError):
    """Signals or images that a method cannot work on. The message gives cause and remedy.

    Numerical code never sees a path, so the workflow adds the file's name.
    """


class InputError(ValueError):
    """A file or setting that cannot be used. The message gives file, cause and remedy."""

    def __init__(self, file: object, cause: str, remedy: str) -> None:
        super().__init__(file, cause, remedy)
        self.file = str(file)
        self.message = f"{cause.rstrip('. ')}. {remedy}".rstrip()

    def __str__(self) -> str:
        return f"{self.file}: {self.message}"
