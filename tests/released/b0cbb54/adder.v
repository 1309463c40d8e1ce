// A full adder
`timescale 1ns/1ps
module adder (input a, b, input wire c, output sum, carry);
  (* keep *) wire [1:0] inner;
  wire \half$1 , copy;
  xor #1 first (\half$1 , a, b), (sum, copy, c);
  assign copy = \half$1 ;  /* a second name, not a gate */
  assign inner = {a, copy} & {b, c};
  assign carry = |inner ? 1'b1 : 1'b0;
endmodule
