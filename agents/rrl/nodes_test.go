package rrl

import (
	"fmt"
	"testing"

	"github.com/faultline-net/faultline/internal/model/modeltest"
)

// Layers that are packed with safe routers have few links left, and long paths.
func TestSafeRoutersAreSpreadEvenly(t *testing.T) {
	for _, routers := range []int{32, 128} {
		for seed := 1; seed <= 20; seed++ {
			g := modeltest.Load(t, fmt.Sprintf("waxman:%d,seed=%d", routers, seed))
			ls, err := safeNodes(t.Context(), g, 4)
			if err != nil || len(ls) != 4 {
				t.Fatalf("%s: got %d layers and error %v, want 4", g.Name(), len(ls), err)
			}
			for i, l := range ls {
				if extra := l.safeRouters() - routers/4; extra < -2 || extra > 2 {
					t.Errorf("%s: layer %d has %d safe routers, want about %d", g.Name(), i+1, l.safeRouters(), routers/4)
				}
			}
		}
	}
}
