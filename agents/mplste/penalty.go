package mplste

import "math"

// penalty is function 3.14 with a propagation delay τ of 1 on every link, and
// with the weight factor σ as a share of the link's bandwidth.
type penalty struct{ eta, nu, sigma float64 }

// at returns the penalty and its first two derivatives for flow x on a link of
// bandwidth b. It leaves out the constant that an empty link costs, which would
// make any gap look smaller. All three are infinite from x = b on.
func (p penalty) at(x, b float64) (value, slope, curvature float64) {
	if x >= b {
		return math.Inf(1), math.Inf(1), math.Inf(1)
	}
	sigma := p.sigma * b
	ratio := sigma / (b - x)
	barrier, empty := p.eta*math.Pow(ratio, p.nu), p.eta*math.Pow(p.sigma, p.nu)
	rise, emptyRise := p.nu*barrier*ratio, p.nu*empty*p.sigma
	return (1-emptyRise)*x + sigma*(barrier-empty), 1 + max(rise-emptyRise, 0), (p.nu + 1) * rise / (b - x)
}
