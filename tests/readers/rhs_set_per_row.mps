NAME m
ROWS
 N cost
 G a
 G b
COLUMNS
 x cost 1 a 1
 y cost 1 b 1
RHS
 RHS1 a 4
 RHS2 b 5
ENDATA
