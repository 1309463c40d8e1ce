//! The fixed parts of exported functions, in each language.

pub(super) const MATLAB_WORDS: &str = "break case catch classdef continue else elseif end for function global if otherwise parfor persistent return spmd switch try while NaN \
    do until endif endwhile endfor endfunction endswitch end_try_catch unwind_protect unwind_protect_cleanup end_unwind_protect \
    endparfor endspmd endclassdef endmethods endproperties endevents endenumeration endarguments varargin varargout nargin nargout";

/// The names that exported functions use themselves, and that no symbol may hide.
pub(super) const CALLED_NAMES: &str = "float value min max abs sqrt bernstein_sum roots_between recurrent_term mod usable_divisor each_element Fraction str";

/// The functions are written for single numbers, and these apply them to each element of arrays.
pub(super) const PYTHON_ELEMENTWISE: &str = "

def _has_array(*values) -> bool:
    return not all(isinstance(value, numbers.Number) for value in values)


def _each_element(scalar, *values):
    import numpy

    return numpy.vectorize(lambda *point: scalar(*map(float, point)), otypes=[float])(*values)
";
pub(super) const MATLAB_ELEMENTWISE: &str = "
function values = each_element(scalar, varargin)
    blank = 0;
    for k = 1:numel(varargin)
        blank = blank + zeros(size(varargin{k}));
    end
    values = blank;
    full = cellfun(@(given) double(given) + blank, varargin, 'UniformOutput', false);
    for k = 1:numel(values)
        point = cellfun(@(given) given(k), full, 'UniformOutput', false);
        values(k) = scalar(point{:});
    end
end
";

/// De Casteljau's rule, in each language.
pub(super) const PYTHON_BERNSTEIN: &str = "

def _bernstein(x: float, values: list) -> float:
    while len(values) > 1:
        values = [(1 - x) * a + x * b for a, b in zip(values, values[1:])]
    return values[0]
";
pub(super) const MATLAB_BERNSTEIN: &str = "
function values = bernstein_sum(x, values)
    while numel(values) > 1
        values = (1 - x) * values(1:end - 1) + x * values(2:end);
    end
end
";

/// A term of a linear recurrence that starts with zeros and then a 1.
pub(super) const PYTHON_RECURRENT: &str = "

def _recurrent(index: float, coefficients: list) -> float:
    terms = [0] * (len(coefficients) - 1) + [1]
    for _ in range(round(index)):
        terms = [*terms[1:], sum(a * b for a, b in zip(coefficients, reversed(terms)))]
    return terms[0]
";
pub(super) const MATLAB_RECURRENT: &str = "
function value = recurrent_term(index, coefficients)
    terms = filter(1, [1, -coefficients], [zeros(1, numel(coefficients) - 1), 1, zeros(1, round(index))]);
    value = terms(round(index) + 1);
end
";

/// A quotient of powers of the size is lost once its denominator underflows.
pub(super) const MATLAB_DIVISOR: &str = "
function value = usable_divisor(value)
    value(abs(value) < 1e-290) = NaN;
end
";

/// The roots of a polynomial in a range, the smallest in size first. Between two roots of its derivative a polynomial is
/// monotonic, so bisection finds each, whichever coefficients vanish.
pub(super) const PYTHON_ROOTS: &str = "

def _roots(coefficients: list, low: float, high: float) -> list:
    def at(x: float) -> float:
        return sum(value * x**power for power, value in enumerate(coefficients))

    slope = [power * value for power, value in enumerate(coefficients)][1:]
    turns = _roots(slope, low, high) if any(slope) else []
    cuts = sorted({low, min(max(0, low), high), high, *turns})
    found = [x for x in cuts if abs(at(x)) <= 1e-14 * sum(map(abs, coefficients))]
    for a, b in zip(cuts, cuts[1:]):
        if a not in found and b not in found and (at(a) < 0) != (at(b) < 0):
            for _ in range(100):
                middle = (a + b) / 2
                a, b = (middle, b) if (at(middle) < 0) == (at(a) < 0) else (a, middle)
            found.append(a)
    return sorted(found, key=abs)
";
pub(super) const MATLAB_ROOTS: &str = "
function found = roots_between(coefficients, low, high)
    polynomial = fliplr(coefficients);
    found = min(max([0, real(roots(polynomial)).'], low), high);
    found = found(abs(polyval(polynomial, found)) <= 1e-13 * sum(abs(polynomial)));
    [~, order] = sort(abs(found));
    found = found(order);
end
";
