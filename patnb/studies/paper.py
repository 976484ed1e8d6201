"""The PSNR that Arridge et al. (2016) report in their Figures 3 and 4, to print beside ours."""

from patnb.studies.settings import PAPER_METHODS

PSNR = {
    "2d": dict(zip(PAPER_METHODS, (20.99, 20.23, 23.23, 23.72, 24.61, 24.39, 25.87), strict=True)),
    "3d": dict(zip(PAPER_METHODS, (15.71, 15.75, 18.00, 18.07, 20.97, 21.16, 23.57), strict=True)),
}
