package measure

import (
	"math"
	"time"
)

// MS gives a time as a result has it: in milliseconds, to the microsecond.
func MS(d time.Duration) float64 { return float64(d.Round(time.Microsecond).Microseconds()) / 1000 }

// Round keeps four decimals of a ratio.
func Round(v float64) float64 { return math.Round(v*1e4) / 1e4 }
