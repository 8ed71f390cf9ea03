//go:build !linux

package plan

import (
	"context"
	"errors"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/network"
)

func discover(context.Context, string) (*network.Network, error) {
	return nil, errkind.Unavailable(errors.New("only Linux can attach to a lab"))
}
