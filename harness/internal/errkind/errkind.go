// Package errkind says whose fault an error is, which decides the exit status.
package errkind

import (
	"errors"
	"fmt"
)

// The kinds. Package harness exports and explains them.
var (
	ErrInput       = errors.New("bad input")
	ErrUnavailable = errors.New("not available on this machine")
	ErrBroken      = errors.New("broken with nothing failed")
)

// Input marks a fault in the options or their files. Like the other marks, it
// leaves the text as it is, and does nothing to nil or to an error that has a kind.
func Input(err error) error { return mark(ErrInput, err) }

// Inputf returns a new error that is marked by Input.
func Inputf(format string, args ...any) error { return Input(fmt.Errorf(format, args...)) }

// Unavailable marks something that this machine or this user lacks.
func Unavailable(err error) error { return mark(ErrUnavailable, err) }

// Broken marks a network that does not work even with nothing failed.
func Broken(err error) error { return mark(ErrBroken, err) }

type marked struct{ err, kind error }

func (m marked) Error() string   { return m.err.Error() }
func (m marked) Unwrap() []error { return []error{m.err, m.kind} }

func mark(kind, err error) error {
	if err == nil || errors.Is(err, ErrInput) || errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBroken) {
		return err
	}
	return marked{err, kind}
}
