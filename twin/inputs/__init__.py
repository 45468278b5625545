"""The yard, the train and the conditions, as the user describes them."""
