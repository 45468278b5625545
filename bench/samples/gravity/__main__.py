"""Write the shipped files of the gravity-aimed humps again, in place."""

from bench.samples.gravity import FOLDER, generate

for name, text in generate().items():
    (FOLDER / name).write_text(text, "utf-8", newline="\n")
