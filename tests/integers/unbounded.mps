NAME t
OBJSENSE
 MIN
ROWS
 N obj
 G r1_0
 G r2_0
 G r3_0
 G r4_0
 L r5_0
 E r5_1
 L r6_0
 E r6_1
 L r7_0
 E r7_1
 L r8_0
 E r8_1
 G r9_0
 G r9_1
 G r10_0
 G r10_1
 G r11_0
 G r11_1
 G c0
COLUMNS
 M 'MARKER' 'INTORG'
 sh0 obj -7.5
 sh0 r5_0 1.5
 sh0 r6_0 1.5
 sh0 r7_0 1.5
 sh0 r8_0 1.5
 sh0 r9_0 -3.5
 sh0 r10_0 -3.5
 sh0 r11_0 -3.5
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 sh1 obj -4.9
 sh1 r1_0 -7
 sh1 r2_0 -7
 sh1 r3_0 -7
 sh1 r4_0 -7
 sh1 r5_1 8
 sh1 r6_1 8
 sh1 r7_1 8
 sh1 r8_1 8
 sh1 r9_1 3
 sh1 r10_1 3
 sh1 r11_1 3
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 ce0 obj 9.5
 ce0 c0 -1.5
 M 'MARKER' 'INTEND'
 x1_0 obj -5.5
 x1_0 r1_0 -2.9
 x1_0 c0 2.1
 M 'MARKER' 'INTORG'
 x1_1 obj 8.1
 x1_1 r1_0 7.25
 x1_1 c0 -0.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x1_2 obj 0.0
 x1_2 r1_0 5
 x1_2 c0 -1.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x1_3 obj -7.5
 x1_3 r1_0 -5.75
 M 'MARKER' 'INTEND'
 x2_0 obj -5.5
 x2_0 r2_0 -2.9
 x2_0 c0 2.1
 M 'MARKER' 'INTORG'
 x2_1 obj 8.1
 x2_1 r2_0 7.25
 x2_1 c0 -0.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x2_2 obj 0.0
 x2_2 r2_0 5
 x2_2 c0 -1.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x2_3 obj -7.5
 x2_3 r2_0 -5.75
 M 'MARKER' 'INTEND'
 x3_0 obj -5.5
 x3_0 r3_0 -2.9
 x3_0 c0 2.1
 M 'MARKER' 'INTORG'
 x3_1 obj 8.1
 x3_1 r3_0 7.25
 x3_1 c0 -0.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x3_2 obj 0.0
 x3_2 r3_0 5
 x3_2 c0 -1.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x3_3 obj -7.5
 x3_3 r3_0 -5.75
 M 'MARKER' 'INTEND'
 x4_0 obj -5.5
 x4_0 r4_0 -2.9
 x4_0 c0 2.1
 M 'MARKER' 'INTORG'
 x4_1 obj 8.1
 x4_1 r4_0 7.25
 x4_1 c0 -0.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x4_2 obj 0.0
 x4_2 r4_0 5
 x4_2 c0 -1.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x4_3 obj -7.5
 x4_3 r4_0 -5.75
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x5_0 obj -2.9
 x5_0 r5_0 -0.75
 x5_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x5_1 obj 7.1
 x5_1 r5_0 -1
 x5_1 r5_1 -1.5
 x5_1 c0 -6.5
 M 'MARKER' 'INTEND'
 x5_2 obj 9
 x5_2 r5_0 4
 x5_2 c0 1
 M 'MARKER' 'INTORG'
 x6_0 obj -2.9
 x6_0 r6_0 -0.75
 x6_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x6_1 obj 7.1
 x6_1 r6_0 -1
 x6_1 r6_1 -1.5
 x6_1 c0 -6.5
 M 'MARKER' 'INTEND'
 x6_2 obj 9
 x6_2 r6_0 4
 x6_2 c0 1
 M 'MARKER' 'INTORG'
 x7_0 obj -2.9
 x7_0 r7_0 -0.75
 x7_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x7_1 obj 7.1
 x7_1 r7_0 -1
 x7_1 r7_1 -1.5
 x7_1 c0 -6.5
 M 'MARKER' 'INTEND'
 x7_2 obj 9
 x7_2 r7_0 4
 x7_2 c0 1
 M 'MARKER' 'INTORG'
 x8_0 obj -2.9
 x8_0 r8_0 -0.75
 x8_0 c0 -8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x8_1 obj 7.1
 x8_1 r8_0 -1
 x8_1 r8_1 -1.5
 x8_1 c0 -6.5
 M 'MARKER' 'INTEND'
 x8_2 obj 9
 x8_2 r8_0 4
 x8_2 c0 1
 M 'MARKER' 'INTORG'
 x9_0 obj 6.25
 x9_0 r9_0 9.1
 x9_0 r9_1 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x9_1 obj -0.0
 x9_1 r9_0 -0.5
 x9_1 c0 8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x10_0 obj 6.25
 x10_0 r10_0 9.1
 x10_0 r10_1 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x10_1 obj -0.0
 x10_1 r10_0 -0.5
 x10_1 c0 8
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x11_0 obj 6.25
 x11_0 r11_0 9.1
 x11_0 r11_1 1
 M 'MARKER' 'INTEND'
 M 'MARKER' 'INTORG'
 x11_1 obj -0.0
 x11_1 r11_0 -0.5
 x11_1 c0 8
 M 'MARKER' 'INTEND'
RHS
 R obj 17.5
 R r1_0 29.45
 R r2_0 29.45
 R r3_0 29.45
 R r4_0 29.45
 R r5_0 0.25
 R r5_1 -19.0
 R r6_0 0.25
 R r6_1 -19.0
 R r7_0 0.25
 R r7_1 -19.0
 R r8_0 0.25
 R r8_1 -19.0
 R r9_0 12.299999999999997
 R r9_1 -5.5
 R r10_0 12.299999999999997
 R r10_1 -5.5
 R r11_0 12.299999999999997
 R r11_1 -5.5
 R c0 -163.2
RANGES
 R r1_0 2.5
 R r2_0 2.5
 R r3_0 2.5
 R r4_0 2.5
 R r9_0 2.5
 R r10_0 2.5
 R r11_0 2.5
 R c0 5.5
BOUNDS
 LO B sh0 0
 UP B sh0 9
 MI B sh1
 UP B sh1 -2
 MI B ce0
 UP B ce0 9
 MI B x1_0
 UP B x1_0 4
 MI B x1_1
 UP B x1_1 1
 LO B x1_2 0.5
 UP B x1_2 3.0
 LO B x1_3 -0.5
 PL B x1_3
 MI B x2_0
 UP B x2_0 4
 MI B x2_1
 UP B x2_1 1
 LO B x2_2 0.5
 UP B x2_2 3.0
 LO B x2_3 -0.5
 PL B x2_3
 MI B x3_0
 UP B x3_0 4
 MI B x3_1
 UP B x3_1 1
 LO B x3_2 0.5
 UP B x3_2 3.0
 LO B x3_3 -0.5
 PL B x3_3
 MI B x4_0
 UP B x4_0 4
 MI B x4_1
 UP B x4_1 1
 LO B x4_2 0.5
 UP B x4_2 3.0
 LO B x4_3 -0.5
 PL B x4_3
 LO B x5_0 2
 PL B x5_0
 LO B x5_1 2
 UP B x5_1 3
 LO B x5_2 -3
 UP B x5_2 2
 LO B x6_0 2
 PL B x6_0
 LO B x6_1 2
 UP B x6_1 3
 LO B x6_2 -3
 UP B x6_2 2
 LO B x7_0 2
 PL B x7_0
 LO B x7_1 2
 UP B x7_1 3
 LO B x7_2 -3
 UP B x7_2 2
 LO B x8_0 2
 PL B x8_0
 LO B x8_1 2
 UP B x8_1 3
 LO B x8_2 -3
 UP B x8_2 2
 LO B x9_0 0.5
 PL B x9_0
 LO B x9_1 -0.5
 UP B x9_1 0.5
 LO B x10_0 0.5
 PL B x10_0
 LO B x10_1 -0.5
 UP B x10_1 0.5
 LO B x11_0 0.5
 PL B x11_0
 LO B x11_1 -0.5
 UP B x11_1 0.5
ENDATA
