package cli

type (
	reconcileCommand struct{}
	rotateKeyCommand struct{}
)
