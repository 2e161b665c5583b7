"""What every layer uses: arguments, files, extras and the chain's matrices."""
