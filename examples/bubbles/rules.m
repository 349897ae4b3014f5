{
bubble[0,1] ->
 + bubble[1,0]*(1)
,
bubble[2,0] ->
 + bubble[1,0]*((d-2)/(2*m2))
,
bubble[1,-1] ->
 + bubble[1,0]*(s)
,
bubble[2,1] ->
 + bubble[1,1]*((d-3)/(4*m2-s))
 + bubble[1,0]*((-d+2)/(8*m2^2-2*m2*s))
,
bubble[0,-1] ->
0
}
