* converged: its optimal value is the bilevel optimum, and a point needs bilevelc verify.
* The kkt reformulation, written by bilevelc for cplex.
NAME          model
OBJSENSE
    MAX
ROWS
 N  objective
 G  row_2
 G  row_3_lo
 L  row_3_up
 E  row_4
 L  row_5
 L  row_1
COLUMNS
    x_0       objective  3
    x_0       row_2     1
    x_0       row_3_lo  1
    x_0       row_3_up  1
    x_0       row_4     1
    x_1       objective  1
    x_1       row_4     1
    x_2       objective  1
    x_2       row_2     1
    x_2       row_5     1
    MARKER    'MARKER'                 'INTORG'
    on        objective  0
    fixed     objective  0
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       row_2     -1
    RHS       row_3_lo  1
    RHS       row_3_up  2
    RHS       row_5     3
    RHS       row_1     4
RANGES
    RANGES    row_2     51
BOUNDS
 UP BOUND     x_0       4
 UP BOUND     x_1       5
 UP BOUND     x_2       6
 BV BOUND     on
 FX BOUND     fixed     1
SOS
 S1 sos_1
    x_0       1
    x_1       2
 S1 _S1
    x_1       1
    x_2       2
QMATRIX
    x_0       x_0       -2
QCMATRIX   row_1
    x_2       x_2       1
INDICATORS
 IF row_3_lo  on        1
 IF row_3_up  on        1
 IF row_4     on        0
ENDATA
