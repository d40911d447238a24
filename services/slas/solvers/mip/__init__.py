"""The planning problem as a mixed-integer programme, for Gurobi and HiGHS."""
