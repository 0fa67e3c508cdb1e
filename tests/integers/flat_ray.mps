NAME t
OBJSENSE
 MAX
ROWS
 N obj
 L r1_0
 G r1_1
 L r2_0
 G r2_1
 G r3_0
 G r4_0
 G r5_0
 G r6_0
 G c0
 G c1
 L c2
COLUMNS
 M 'MARKER' 'INTORG'
 sh0 obj 4
 sh0 r1_1 -3
 sh0 r2_1 -3
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 sh1 obj 7
 M 'MARKER' 'INTEND'
 ce0 obj 2
 ce0 c0 3
 ce1 obj 0
 ce1 c1 6
 M 'MARKER' 'INTORG'
 x1_0 obj 4
 x1_0 r1_0 7
 x1_0 r1_1 -5
 x1_0 c0 -2
 x1_0 c1 8
 x1_0 c2 8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x1_1 obj 4
 x1_1 r1_0 -8
 x1_1 r1_1 3
 x1_1 c1 5
 x1_1 c2 6
 M 'MARKER' 'INTEND'
 x1_2 obj -2
 x1_2 r1_0 -2
 x1_2 r1_1 7
 x1_2 c0 5
 x1_2 c1 2
 x1_2 c2 6
 M 'MARKER' 'INTORG'
 x1_3 obj 5
 x1_3 r1_0 -5
 x1_3 r1_1 3
 x1_3 c0 6
 x1_3 c1 2
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x2_0 obj 4
 x2_0 r2_0 7
 x2_0 r2_1 -5
 x2_0 c0 -2
 x2_0 c1 8
 x2_0 c2 8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x2_1 obj 4
 x2_1 r2_0 -8
 x2_1 r2_1 3
 x2_1 c1 5
 x2_1 c2 6
 M 'MARKER' 'INTEND'
 x2_2 obj -2
 x2_2 r2_0 -2
 x2_2 r2_1 7
 x2_2 c0 5
 x2_2 c1 2
 x2_2 c2 6
 M 'MARKER' 'INTORG'
 x2_3 obj 5
 x2_3 r2_0 -5
 x2_3 r2_1 3
 x2_3 c0 6
 x2_3 c1 2
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x3_0 obj 0
 x3_0 r3_0 -8
 x3_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x3_1 obj 0
 x3_1 r3_0 7
 x3_1 c0 6
 x3_1 c1 3
 x3_1 c2 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x3_2 obj -1
 x3_2 r3_0 -3
 x3_2 c1 5
 x3_2 c2 -7
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x4_0 obj 0
 x4_0 r4_0 -8
 x4_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x4_1 obj 0
 x4_1 r4_0 7
 x4_1 c0 6
 x4_1 c1 3
 x4_1 c2 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x4_2 obj -1
 x4_2 r4_0 -3
 x4_2 c1 5
 x4_2 c2 -7
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x5_0 obj 0
 x5_0 r5_0 -8
 x5_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x5_1 obj 0
 x5_1 r5_0 7
 x5_1 c0 6
 x5_1 c1 3
 x5_1 c2 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x5_2 obj -1
 x5_2 r5_0 -3
 x5_2 c1 5
 x5_2 c2 -7
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x6_0 obj 0
 x6_0 r6_0 -8
 x6_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x6_1 obj 0
 x6_1 r6_0 7
 x6_1 c0 6
 x6_1 c1 3
 x6_1 c2 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x6_2 obj -1
 x6_2 r6_0 -3
 x6_2 c1 5
 x6_2 c2 -7
 M 'MARKER' 'INTEND'
RHS
 R obj 0
 R r1_0 60
 R r1_1 -13
 R r2_0 60
 R r2_1 -13
 R r3_0 88
 R r4_0 88
 R r5_0 88
 R r6_0 88
 R c0 252
 R c1 -116
 R c2 172
RANGES
 R r1_1 5.5
 R r2_1 5.5
 R c0 2.5
BOUNDS
 LO B sh0 -7
 PL B sh0
 LO B sh1 -3
 UP B sh1 2
 LO B ce0 2
 UP B ce0 11
 LO B ce1 0
 UP B ce1 1
 MI B x1_0
 UP B x1_0 7
 LO B x1_1 -7
 UP B x1_1 -2
 LO B x1_2 0
 PL B x1_2
 MI B x1_3
 UP B x1_3 2
 MI B x2_0
 UP B x2_0 7
 LO B x2_1 -7
 UP B x2_1 -2
 LO B x2_2 0
 PL B x2_2
 MI B x2_3
 UP B x2_3 2
 MI B x3_0
 UP B x3_0 -2
 LO B x3_1 0.5
 UP B x3_1 2.5
 LO B x3_2 -7
 UP B x3_2 -5
 MI B x4_0
 UP B x4_0 -2
 LO B x4_1 0.5
 UP B x4_1 2.5
 LO B x4_2 -7
 UP B x4_2 -5
 MI B x5_0
 UP B x5_0 -2
 LO B x5_1 0.5
 UP B x5_1 2.5
 LO B x5_2 -7
 UP B x5_2 -5
 MI B x6_0
 UP B x6_0 -2
 LO B x6_1 0.5
 UP B x6_1 2.5
 LO B x6_2 -7
 UP B x6_2 -5
ENDATA
