"""Wiring says where each signal lies in the controller's own map, and in what form.

A `Wire` joins one signal to one place, and converts between the signal's value and the raw number that a link
carries. This package knows no protocol. Each protocol describes its places with a `Notation`, and
`adapters.links.wirings` hands those notations in.

- `wires` and `wiring` hold a wire, its arithmetic, and all the wires of one link.
- `forms` holds the conversions that are no plain scale, and `form_keys` and `pulses` read their keys.
- `notation` defines what a protocol must say about its places.
- `files` reads a wiring file. `from_toml` or `from_sheet` turns the file into `entries`, and `building` makes a wire
  from each entry. `ranges` then checks each wire, and `checks` the whole wiring.
- `link_tables` reads a file that names several links.
- `spellings` and `units` know what people call types, directions and units.
- `export` writes a wiring to a file.
"""
