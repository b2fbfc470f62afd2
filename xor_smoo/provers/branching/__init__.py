"""Branch and bound over the decisions, with learned nogoods."""
