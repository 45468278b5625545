"""The live page shows a run in a browser, while the run goes on or afterwards.

The server only reads the run's record, so watching and playing back work in the same way. Over a WebSocket it first
sends the *scene*, which is everything that does not change in the run. It then sends the record's rows as they
appear, and the passages that have been judged so far. The page keeps all of it, and can draw any moment.

- `scene` describes the yard, the train, the plan and the limits.
- `feed` turns one record into messages.
- `server` serves the page and sends those messages.
- `page` joins the files in `static/` into one HTML file. `static/main.js` explains the scripts.
"""
