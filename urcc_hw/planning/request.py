"""What the user asks for."""

from urcc_hw.batch.options import Options

Request = Options
