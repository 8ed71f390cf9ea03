package work_test

import (
	"testing"
	"time"

	"github.com/faultline-net/faultline/internal/work"
)

func TestOnlyWorkExhaustsABudget(t *testing.T) {
	b := work.NewBudget(10 * time.Nanosecond)
	time.Sleep(time.Millisecond)
	b.Spend(3, 3*time.Nanosecond)
	if b.Exhausted() {
		t.Error("exhausted after 9 of 10 ns")
	}
	b.Spend(1, time.Nanosecond)
	if !b.Exhausted() {
		t.Error("not exhausted after 10 of 10 ns")
	}
}

func TestZeroIsNoLimit(t *testing.T) {
	b := work.NewBudget(0)
	b.Spend(1000, time.Hour)
	if b.Exhausted() {
		t.Error("a budget with no limit ran out")
	}
}
