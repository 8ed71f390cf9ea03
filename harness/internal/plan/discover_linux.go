package plan

import (
	"context"
	"errors"

	"github.com/faultline-net/faultline/harness/internal/attach"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// discover reads a running lab, and keeps no hold on it.
func discover(ctx context.Context, source string) (*network.Network, error) {
	found, err := attach.Discover(ctx, source)
	if errors.Is(err, attach.ErrNeedsRoot) {
		return nil, errkind.Unavailable(err)
	}
	if err != nil {
		return nil, err
	}
	found.Close()
	return found.Network, nil
}
