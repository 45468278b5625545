"""This package measures the twin against the published results, and writes the manual's page "Validation".

Each section of the page has a module and a template of the same name. The module's `measure()` returns the values that
the template shows. No figure of ours is typed into a template, and a sentence that rests on our figures is guarded by
`holds`, so the page cannot outlive its results.
"""
