from .data.table import read_table as read_table
from .errors import InputError as InputError
from .errors import SolveError as SolveError
from .fitting.problem import FitProblem as FitProblem
from .fitting.problem import fit as fit
from .fitting.result import FitResult as FitResult
from .formats.problem_file import load as load
from .formats.saved import load_result as load_result
from .formats.saved import save as save
from .model.curve import Curve as Curve
from .model.definition import Model as Model
from .model.definition import Parameter as Parameter
from .model.reproduction import effective_r as effective_r
from .model.reproduction import herd_immunity as herd_immunity
from .model.reproduction import r0 as r0
from .model.simulation import simulate as simulate
from .model.values import Free as Free
from .report.plotting import plot as plot
from .report.study import StudyResult as StudyResult
from .spectral.grids import Grid as Grid
from .spectral.grids import grid as grid
from .spectral.mesh import Mesh as Mesh
from .transcription.initial_value import collocate as collocate
from .transcription.nlp import Nlp as Nlp
from .transcription.schemes import scheme as scheme

__version__: str
