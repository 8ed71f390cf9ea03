package percentile_test

import (
	"slices"
	"testing"

	"github.com/faultline-net/faultline/internal/percentile"
)

func TestOfPicksByNearestRank(t *testing.T) {
	values := []int{40, 10, 30, 20}
	for percent, want := range map[int]int{0: 10, 25: 10, 26: 20, 50: 20, 51: 30, 99: 40, 100: 40} {
		if got := percentile.Of(values, percent); got != want {
			t.Errorf("percentile %d is %d, want %d", percent, got, want)
		}
	}
	if !slices.Equal(values, []int{40, 10, 30, 20}) {
		t.Errorf("the values were reordered: %v", values)
	}
	if got := percentile.Of([]int{}, 50); got != 0 {
		t.Errorf("the median of nothing is %d", got)
	}
}
