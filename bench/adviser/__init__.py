"""The operator's adviser (Ogar, Kovalyshyn and Kashenets 2015), and a model of the operator who follows it."""
