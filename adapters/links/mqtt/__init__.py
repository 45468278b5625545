"""The MQTT link goes through the user's broker, or through a broker embedded in the end that listens.

The signals travel as one JSON object for each direction, or on one topic for each wire. Each end also keeps a
retained `online` or `offline` message, so that the other end knows whether it is there.

- `declaration`, `notation` and `factory` are what the table of protocols asks for.
- `bench_link` and `emulator_link` are the two ends. `answers` lets the bench notice a second controller.
- `topics` and `payloads` turn raw numbers into messages and back.
- `transport` defines how an end reaches a broker, and `tls` secures that connection.
- `client` reaches the user's broker, with the help of `paho_client` and `watching`.
- `embedded` runs the embedded `broker`, with its `streams` and its `retained` messages.
"""
