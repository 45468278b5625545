"""Write the page "Validation". With the names of sections, measure only those, and keep the others as they are."""

import sys
import time

from benchmarks.validation.page import PAGE, SECTIONS, rendered, sections_in, whole_page


def main(names: list[str]) -> None:
    """Measure the named sections, or all of them. The page is written after each, so a failure loses no other."""
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"there is no section {', '.join(sorted(unknown))}; the sections are {', '.join(SECTIONS)}")
    for name in names or SECTIONS:
        started_s = time.perf_counter()
        text = rendered(name)
        PAGE.write_text(whole_page(sections_in(PAGE.read_text("utf-8")) | {name: text}), "utf-8")
        print(text, flush=True)
        print(f"The section {name} took {time.perf_counter() - started_s:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
