package harness

import (
	"errors"
	"fmt"
)

// An error matches at most one of these by errors.Is. Any other means that this
// machine could not finish the measurement.
var (
	// ErrInput marks a fault in the Spec or its files. Nothing was built.
	ErrInput = errors.New("bad input")
	// ErrUnavailable marks something that this machine or this user lacks.
	ErrUnavailable = errors.New("not available on this machine")
	// ErrBroken marks tables that do not work even with nothing failed, or a
	// kernel that departs from them then.
	ErrBroken = errors.New("broken with nothing failed")
)

// kindError gives an error a kind without adding to its text.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() []error { return []error{e.error, e.kind} }

func mark(kind, err error) error {
	if err == nil || errors.Is(err, ErrInput) || errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBroken) {
		return err
	}
	return kindError{err, kind}
}

func badInput(format string, args ...any) error { return mark(ErrInput, fmt.Errorf(format, args...)) }
