// Rules for Yosys's `techmap` that keep the cases in which a simulator gives x. Yosys's own rules would give some number.
// `reco_guard` passes A on to Y, and says that Y is unknown while WHEN is 1. It is no gate of the circuit.

// A select with a variable index, such as w[s], is x past either end.
(* techmap_celltype = "$shiftx" *)
module guarded_select (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter [B_WIDTH-1:0] _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  localparam [B_WIDTH-1:0] LARGEST = _TECHMAP_CONSTVAL_B_ | ~_TECHMAP_CONSTMSK_B_;
  wire _TECHMAP_FAIL_ = !(B_SIGNED && LARGEST[B_WIDTH-1]) && LARGEST + 33'd0 + Y_WIDTH <= A_WIDTH;
  wire [Y_WIDTH-1:0] selected, in_range;
  \$shiftx #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH))
    _TECHMAP_REPLACE_ (.A(A), .B(B), .Y(selected));
  \$shift #(.A_SIGNED(0), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH))
    range_check (.A({A_WIDTH{1'b1}}), .B(B), .Y(in_range));
  genvar i;
  generate
    for (i = 0; i < Y_WIDTH; i = i + 1) reco_guard guard (.A(selected[i]), .WHEN(~in_range[i]), .Y(Y[i]));
  endgenerate
endmodule

// A quotient or a remainder is x when the divisor is 0.
(* techmap_celltype = "$div $mod" *)
module guarded_division (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1, _TECHMAP_CELLTYPE_ = "";
  parameter [B_WIDTH-1:0] _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  wire _TECHMAP_FAIL_ = (|(_TECHMAP_CONSTMSK_B_ & _TECHMAP_CONSTVAL_B_)) === 1'b1;
  wire [Y_WIDTH-1:0] result;
  generate
    if (_TECHMAP_CELLTYPE_ == "$div")
      \$div #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH))
        _TECHMAP_REPLACE_ (.A(A), .B(B), .Y(result));
    else
      \$mod #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH))
        _TECHMAP_REPLACE_ (.A(A), .B(B), .Y(result));
  endgenerate
  genvar i;
  generate
    for (i = 0; i < Y_WIDTH; i = i + 1) reco_guard guard (.A(result[i]), .WHEN(!B), .Y(Y[i]));
  endgenerate
endmodule

// A reset to x loads a wire that is unknown, where Yosys would load 0.
(* techmap_celltype = "$adff" *)
module reset_to_unknown (CLK, ARST, D, Q);
  parameter WIDTH = 1, CLK_POLARITY = 1, ARST_POLARITY = 1, ARST_VALUE = 0;
  input CLK, ARST;
  input [WIDTH-1:0] D;
  output [WIDTH-1:0] Q;
  wire _TECHMAP_FAIL_ = (^ARST_VALUE) !== 1'bx;
  \$aldff #(.WIDTH(WIDTH), .CLK_POLARITY(CLK_POLARITY), .ALOAD_POLARITY(ARST_POLARITY))
    _TECHMAP_REPLACE_ (.CLK(CLK), .ALOAD(ARST), .AD(ARST_VALUE), .D(D), .Q(Q));
endmodule

// `memory_memx` puts a multiplexer after each read, which gives x for an address past the end.
(* techmap_celltype = "$mux" *)
module guarded_read (A, B, S, Y);
  parameter WIDTH = 1;
  input [WIDTH-1:0] A, B;
  input S;
  output [WIDTH-1:0] Y;
  genvar i;
  generate
    for (i = 0; i < WIDTH; i = i + 1) reco_guard guard (.A(B[i]), .WHEN(!S), .Y(Y[i]));
  endgenerate
endmodule

// It also gates each write, which the memory's own decoder does already.
(* techmap_celltype = "$and" *)
module ungated_write (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  assign Y = A;
endmodule

// Each x is a cell while Yosys's own rules run, since they would optimise it away. This makes it a constant again.
(* techmap_celltype = "$anyseq" *)
module unknown_again (Y);
  parameter WIDTH = 1;
  output [WIDTH-1:0] Y;
  assign Y = {WIDTH{1'bx}};
endmodule

// Only for the check of drivers and loops: a bit that a reset leaves alone loads itself, and that is no loop.
(* techmap_celltype = "$aldff" *)
module without_load (CLK, ALOAD, AD, D, Q);
  parameter WIDTH = 1, CLK_POLARITY = 1, ALOAD_POLARITY = 1;
  input CLK, ALOAD;
  input [WIDTH-1:0] AD, D;
  output [WIDTH-1:0] Q;
  \$dff #(.WIDTH(WIDTH), .CLK_POLARITY(CLK_POLARITY)) _TECHMAP_REPLACE_ (.CLK(CLK), .D(D), .Q(Q));
endmodule
