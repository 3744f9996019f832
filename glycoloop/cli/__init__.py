"""The `glycoloop` command. Next to nothing is imported before Ctrl-C can be caught."""

import os
import sys


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input, and 1 on any other failure."""
    try:
        _run(arguments)
    except BrokenPipeError:  # as under `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except BaseException as error:
        # An interrupted import of compiled code can come out as an error of another kind.
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause is None or isinstance(error, SystemExit):
            raise
        print("error: interrupted.", file=sys.stderr)
        sys.exit(1)


def _run(arguments: list[str] | None) -> None:
    import warnings

    from base.errors import GlycoloopError, InputError, StudyWarning
    from glycoloop.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: object) -> None:
        if category is StudyWarning:
            print(f"warning: {message}", file=sys.stderr)
        else:
            usual(message, category, *where)  # type: ignore[arg-type]

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            app(arguments, prog_name="glycoloop")
        except BrokenPipeError:
            raise
        except (GlycoloopError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        finally:
            sys.stdout.flush()
