package mailbox

import (
	"context"
	"fmt"

	"github.com/emersion/go-imap/v2"
)

// Try logs in and looks at the folder, but reads no message. It says what it found.
func (r *Reader) Try(ctx context.Context) (string, error) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := r.connect(ctx)
	if err != nil {
		return "", err
	}
	folder, err := client.Select(r.folder, &imap.SelectOptions{ReadOnly: true}).Wait()
	if err != nil {
		return "", fmt.Errorf("opening the folder %s: %w", r.folder, err)
	}
	return fmt.Sprintf("%s takes the login; messages in the folder: %d", r.name, folder.NumMessages), nil
}
