"""The gravity-aimed hump, which brakes only at the park position.

A steep descent keeps the cuts apart with no braking, and a rising switch zone takes their energy. The idea, the
rules and four profiles come from a Ukrainian study of gravitational-aimed braking, whose copy names no author.

- `figures` rolls the design runners on such a hump, and checks the rules.
- `park` sizes the park position, `protection` fits the speed caps and catch tracks, and `equipment` counts it all.
- `published` builds the four published humps, and `comparison` sets our figures beside theirs.
- `search` finds the lowest valid profile for any neck. It rests on the fast energy model in `model`, and on `neck`,
  which replaces a yard's grades and retarders.
"""
