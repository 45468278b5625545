"""MQTT packets made by hand, for what no well-behaved client would send."""


def mqtt_head(first_byte, length):
    head = bytearray([first_byte])
    while True:
        length, digit = divmod(length, 128)
        head.append(digit | 0x80 * bool(length))
        if not length:
            return bytes(head)


def mqtt_packet(first_byte, body):
    return mqtt_head(first_byte, len(body)) + body


def mqtt_text(text):
    return len(text.encode()).to_bytes(2) + text.encode()


def mqtt_connect(name):
    return mqtt_packet(0x10, mqtt_text("MQTT") + b"\4\2\0\0" + mqtt_text(name))


def mqtt_publish(topic, payload, retain=False):
    return mqtt_packet(0x30 | retain, mqtt_text(topic) + payload)


def mqtt_subscribe(*filters):
    return mqtt_packet(0x82, b"\0\1" + b"".join(mqtt_text(wanted) + b"\0" for wanted in filters))
