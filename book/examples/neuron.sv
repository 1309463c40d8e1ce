// A saturating counter takes the tanh of x, and an AND gate weights the result.
module neuron #(parameter BITS = 2) (input logic clk, rst_n, x, weight, output logic z);
  logic [BITS-1:0] count;
  always_ff @(posedge clk)
    if (!rst_n) count <= 1 << (BITS - 1);
    else if (x && count != '1) count <= count + 1'b1;
    else if (!x && count != 0) count <= count - 1'b1;
  assign z = count[BITS-1] & weight;
endmodule
