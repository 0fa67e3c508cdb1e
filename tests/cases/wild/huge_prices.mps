* The objective's constant is the cost of the fixed column constant
NAME wild FREE
OBJSENSE
    MAX
ROWS
 N objective
 L r0
 L r1
 G r2
 E r3
 G r4
 G r5
 E r6
 G r7
 E r8
 E r9
 G r10
 E r11
 G r12
 L r13
 G r14
 L r15
 L r16
COLUMNS
 x0 r2 3
 x0 r3 1
 x0 r4 2
 x0 r6 -3
 x0 r7 4
 x1 r0 1
 x1 r1 -4
 x1 r9 6
 x1 r12 -3
 x2 r0 -4
 x2 r2 1
 x2 r3 6
 x2 r4 12
 x2 r8 5
 x2 r10 -3
 x2 r11 1
 x2 r12 -2
 x3 objective 5
 x3 r0 -3
 x3 r3 -2
 x3 r4 -4
 x3 r12 3
 x3 r13 1
 x4 objective 3
 x4 r0 -2
 x4 r1 3
 x4 r5 -3
 x4 r8 5
 x4 r10 2
 x4 r13 -3
 x5 objective -1
 x5 r2 4
 x5 r3 1
 x5 r4 2
 x5 r8 6
 x5 r10 4
 x5 r11 -2
 x6 objective -6
 x6 r3 6
 x6 r4 12
 x7 objective 3
 x7 r1 5
 x7 r2 -1
 x7 r3 -3
 x7 r4 -6
 x7 r5 -2
 x8 r1 5
 x8 r5 -3
 x9 objective 1
 x9 r0 -2
 x9 r1 -1
 x10 objective -4
 x10 r2 -3
 x10 r3 -1
 x10 r4 -2
 x10 r5 6
 x11 objective -1
 x11 r1 3
 x11 r2 -4
 x12 objective -2
 x12 r3 6
 x12 r4 12
 x13 objective 1
 x13 r1 3
 x13 r3 -3
 x13 r4 -6
 x14 objective 3
 x14 r0 2
 x14 r5 1
 x15 objective -2
 x15 r3 -3
 x15 r4 -6
 x16 objective -3
 x16 r0 -1
 x16 r1 -3
 x16 r3 5
 x16 r4 10
 x16 r5 3
 x16 r14 1
 x17 objective 5
 x17 r0 6
 x17 r2 3
 x17 r14 6
 x18 r1 3
 x18 r2 -1
 x18 r5 3
 x19 objective -3
 x19 r1 -4
 x19 r2 -1
 x19 r3 -1
 x19 r4 -2
 x19 r5 2
 x20 objective -1
 x20 r1 -3
 x20 r2 1
 x20 r3 -3
 x20 r4 -6
 x21 objective 6
 x21 r1 -2
 x21 r2 6
 x21 r3 5
 x21 r4 10
 x21 r5 -3
 x21 r14 -3
 x22 objective 5
 x22 r1 -1
 x22 r2 5
 x22 r5 3
 x22 r14 2
 x23 r15 -1
 x24 objective 0.7
 x24 r4 1e-13
 x24 r15 1
 x25 r16 -1
 x26 objective 4e-13
 x26 r4 1e-13
 x26 r16 1
 constant objective -4
RHS
 rhs r0 7
 rhs r1 11
 rhs r2 33
 rhs r3 44
 rhs r4 83
 rhs r5 -20
 rhs r6 6
 rhs r7 -11
 rhs r8 37
 rhs r9 6
 rhs r10 4
 rhs r11 -2
 rhs r12 2
 rhs r13 -2
 rhs r14 -1
RANGES
 range r1 100000011
 range r2 99999967
 range r4 7
 range r5 100000020
 range r12 99999998
BOUNDS
 LO bound x0 -100000000
 UP bound x0 -2
 LO bound x1 -100000000
 UP bound x1 100000000
 LO bound x2 -100000000
 UP bound x2 100000000
 LO bound x3 -100000000
 UP bound x3 4
 LO bound x4 -100000000
 UP bound x4 4
 LO bound x6 -100000000
 UP bound x6 6
 LO bound x7 1
 UP bound x7 4
 LO bound x8 -2
 UP bound x8 3
 LO bound x9 -2
 UP bound x9 100000000
 LO bound x10 -100000000
 UP bound x10 100000000
 UP bound x11 5
 LO bound x12 5
 UP bound x12 10
 LO bound x13 -3
 UP bound x13 4
 LO bound x14 -100000000
 UP bound x14 100000000
 LO bound x15 -100000000
 UP bound x15 100000000
 LO bound x16 -100000000
 UP bound x16 100000000
 LO bound x17 -1
 UP bound x17 100000000
 LO bound x18 -100000000
 UP bound x18 -1
 LO bound x19 -100000000
 UP bound x19 100000000
 LO bound x20 -100000000
 UP bound x20 100000000
 LO bound x21 1
 UP bound x21 4
 LO bound x22 2
 UP bound x22 7
 FX bound constant 1
ENDATA
