"""The methods that prove lower bounds on the cost of one step."""
