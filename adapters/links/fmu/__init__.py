"""The FMU link runs a co-simulation model, of FMI 2 or FMI 3, as the controller. It works only in lockstep.

The link steps the model and acknowledges each image itself, so the model need know nothing of the bench. Each run gets
a new instance in a new process. A crash therefore spares the bench, and no state survives from the run before.

- `declaration`, `notation` and `factory` are what the table of protocols asks for.
- `archive` checks and unpacks the file, `description` reads what it says of the model, and `binding` finds each wire's
  variable. All of that is checked before a run starts.
- `bench_link` is the bench's end. It calls the model through `process`.
- `child` is the program at the other end of that process's pipes, and `instance` makes its calls with FMPy.
"""
