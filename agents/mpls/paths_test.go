package mpls

import (
	"strings"
	"testing"

	"github.com/faultline-net/faultline/internal/model/modeltest"
)

func TestTooManyEntries(t *testing.T) {
	g := modeltest.Load(t, "ring:20")
	_, err := settings{protection: reverse, maxEntries: 1000}.plan(t.Context(), g)
	if want := "protection=reverse needs more than 1000 table entries"; err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}
