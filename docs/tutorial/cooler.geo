// A chip on a copper disc, under a finned heat sink with two screw holes. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 50, 30, 3};
For fin In {0:4}
  Box(2 + fin) = {9 + 7.5 * fin, 0, 3, 2, 30, 20};
EndFor
Cylinder(7) = {4.5, 15, -1, 0, 0, 5, 1.6};
Cylinder(8) = {45.5, 15, -1, 0, 0, 5, 1.6};
BooleanUnion(9) = {Volume{1}; Delete;}{Volume{2:6}; Delete;};
BooleanDifference(10) = {Volume{9}; Delete;}{Volume{7, 8}; Delete;};
Cylinder(11) = {25, 15, -1.5, 0, 0, 1.5, 7};
Box(12) = {23, 13, -2, 4, 4, 0.5};
